package crossdock.client;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.quarkus.runtime.annotations.RegisterForReflection;
import jakarta.ws.rs.ext.ContextResolver;

/** Gives the client a mapper of its own, so that a service's JSON settings cannot change what is sent. */
@RegisterForReflection
public class PlainJson implements ContextResolver<ObjectMapper> {
    private static final ObjectMapper MAPPER = new ObjectMapper();

    @Override
    public ObjectMapper getContext(Class<?> type) {
        return MAPPER;
    }
}
