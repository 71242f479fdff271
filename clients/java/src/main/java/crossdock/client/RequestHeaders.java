package crossdock.client;

import io.quarkus.runtime.annotations.RegisterForReflection;
import jakarta.ws.rs.client.ClientRequestContext;
import jakarta.ws.rs.client.ClientRequestFilter;
import org.eclipse.microprofile.config.ConfigProvider;

/** Adds the configured key and tenant to every call, and makes its {@code ce-id} fit for a header. */
@RegisterForReflection
public class RequestHeaders implements ClientRequestFilter {
    @Override
    public void filter(ClientRequestContext request) {
        var config = ConfigProvider.getConfig();
        var headers = request.getHeaders();
        if (headers.getFirst("ce-id") instanceof String ceId) {
            headers.putSingle("ce-id", RequestId.asHeader(ceId));
        }
        config.getOptionalValue("crossdock.api-key", String.class)
                .ifPresent(key -> headers.putSingle("Authorization", "Bearer " + key.strip()));
        if (headers.getFirst("X-Tenant-Id") == null) {
            config.getOptionalValue("crossdock.tenant", String.class)
                    .ifPresent(tenant -> headers.putSingle("X-Tenant-Id", tenant));
        }
    }
}
