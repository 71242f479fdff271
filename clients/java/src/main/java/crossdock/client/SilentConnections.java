package crossdock.client;

import io.quarkus.runtime.annotations.RegisterForReflection;
import io.vertx.core.http.HttpClientOptions;
import jakarta.ws.rs.ext.ContextResolver;
import org.eclipse.microprofile.config.ConfigProvider;

/**
 * Closes a connection that has gone silent. Quarkus's read timeout ends when the headers come, so without this a
 * body that stops halfway would be waited for for ever.
 */
@RegisterForReflection
public class SilentConnections implements ContextResolver<HttpClientOptions> {
    private static final String READ_TIMEOUT = "quarkus.rest-client.des-data-provider.read-timeout";

    @Override
    public HttpClientOptions getContext(Class<?> type) {
        int seconds = (int) Math.ceil(ConfigProvider.getConfig().getValue(READ_TIMEOUT, Long.class) / 1000.0);
        // The pool drops an unused connection first, so that none is closed just as a call takes it.
        return new HttpClientOptions().setKeepAliveTimeout(seconds).setIdleTimeout(seconds == 0 ? 0 : seconds + 2);
    }
}
