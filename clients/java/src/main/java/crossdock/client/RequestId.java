package crossdock.client;

import java.nio.charset.StandardCharsets;
import org.jboss.logging.Logger;
import org.jboss.logging.MDC;

/** Puts a CloudEvent's id into the header {@code ce-id}, and into log lines as {@code request-id}. */
final class RequestId {
    private static final String NAME = "request-id";
    private static final Logger LOG = Logger.getLogger("crossdock.client");

    private RequestId() {}

    /** Percent-encodes what a header cannot hold, as CloudEvents does. */
    static String asHeader(String ceId) {
        var header = new StringBuilder();
        for (byte each : ceId.getBytes(StandardCharsets.UTF_8)) {
            header.append(each > ' ' && each <= '~' ? Character.toString(each) : "%%%02X".formatted(each));
        }
        return header.toString();
    }

    static void log(Logger.Level level, String message, String ceId) {
        var id = asHeader(String.valueOf(ceId));
        var callersOwn = MDC.get(NAME);
        MDC.put(NAME, id);
        // A message can quote an experiment's id, in which a line break would forge a log line.
        LOG.logf(level, "%s %s=%s", String.valueOf(message).replaceAll("\\p{Cntrl}", " "), NAME, id);
        if (callersOwn == null) {
            MDC.remove(NAME);
        } else {
            MDC.put(NAME, callersOwn);
        }
    }
}
