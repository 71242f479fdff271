package checks;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.module.SimpleModule;
import com.fasterxml.jackson.databind.ser.std.ToStringSerializer;
import io.quarkus.jackson.ObjectMapperCustomizer;
import jakarta.inject.Singleton;

/** With LONGS_AS_TEXT set, the service writes its own JSON as many do for JavaScript callers. */
@Singleton
public class LongsAsText implements ObjectMapperCustomizer {
    @Override
    public void customize(ObjectMapper mapper) {
        if (System.getenv("LONGS_AS_TEXT") != null) {
            mapper.registerModule(new SimpleModule().addSerializer(Long.class, ToStringSerializer.instance));
        }
    }
}
