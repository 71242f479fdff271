package crossdock.client;

import io.quarkus.runtime.annotations.RegisterForReflection;
import jakarta.ws.rs.client.ClientRequestContext;
import jakarta.ws.rs.client.ClientRequestFilter;
import org.eclipse.microprofile.config.ConfigProvider;

/** Sends {@code crossdock.key} as the bearer key and {@code crossdock.tenant} as the tenant, if they are set. */
@RegisterForReflection
public class Credentials implements ClientRequestFilter {
    @Override
    public void filter(ClientRequestContext request) {
        var config = ConfigProvider.getConfig();
        var headers = request.getHeaders();
        config.getOptionalValue("crossdock.key", String.class)
                .ifPresent(key -> headers.putSingle("Authorization", "Bearer " + key.strip()));
        if (headers.getFirst("X-Tenant-Id") == null) {
            config.getOptionalValue("crossdock.tenant", String.class)
                    .ifPresent(tenant -> headers.putSingle("X-Tenant-Id", tenant));
        }
    }
}
