package crossdock.client;

import crossdock.client.api.ApiException;
import crossdock.client.model.ErrorResponse;
import io.netty.channel.ConnectTimeoutException;
import jakarta.ws.rs.ProcessingException;
import jakarta.ws.rs.WebApplicationException;
import jakarta.ws.rs.core.Response;
import java.util.concurrent.TimeoutException;

/** Explains the exceptions with which a call to the gateway itself can fail. */
final class GatewayFailures {
    static final String NOT_THE_CONTRACT = "The gateway's answer is not in the contract's form";

    private GatewayFailures() {}

    static boolean isTimeout(Throwable error) {
        return error != null
                && (error instanceof TimeoutException
                        || error instanceof ConnectTimeoutException
                        || isTimeout(error.getCause()));
    }

    static String describe(Exception error) {
        if (isTimeout(error)) {
            return "Timed out calling the gateway";
        }
        if (error instanceof ApiException refusal) {
            return "The gateway returned " + refusal.getResponse().getStatus() + detail(refusal.getResponse());
        }
        if (error instanceof WebApplicationException) {
            return NOT_THE_CONTRACT;
        }
        return "The call to the gateway failed (" + error.getMessage() + ")";
    }

    private static String detail(Response response) {
        try {
            var body = response.readEntity(ErrorResponse.class);
            return body == null || body.getMessage() == null ? "" : ": " + body.getMessage();
        } catch (ProcessingException | WebApplicationException notOurs) {
            return ""; // A proxy's error page is not JSON.
        }
    }
}
