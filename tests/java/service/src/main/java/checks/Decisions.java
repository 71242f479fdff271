package checks;

import crossdock.client.BfPolicy;
import crossdock.client.CdsResponse;
import crossdock.client.DecisionException;
import crossdock.client.PpPolicy;
import crossdock.client.PrcPolicy;
import crossdock.client.model.CustomerData;
import crossdock.client.model.ExperimentData;
import jakarta.inject.Inject;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.MediaType;
import jakarta.ws.rs.core.Response;
import java.util.HashMap;
import org.jboss.resteasy.reactive.RestQuery;
import org.jboss.resteasy.reactive.server.ServerExceptionMapper;

/** Stands in for BF, PP and PRC. The id comes in the query, so that it can be any text. */
@Path("/")
public class Decisions {
    @Inject BfPolicy bf;
    @Inject PpPolicy pp;
    @Inject PrcPolicy prc;

    @GET
    @Path("bf")
    public CustomerData bf(@RestQuery long account, @RestQuery String id) {
        return bf.customer(account, id);
    }

    @GET
    @Path("experiment")
    public ExperimentData experiment(@RestQuery long account, @RestQuery String name, @RestQuery String id) {
        return bf.experiment(account, name, id).orElse(null);
    }

    @GET
    @Path("pp")
    public CustomerData pp(@RestQuery long account, @RestQuery String id) {
        return pp.customer(account, id);
    }

    @GET
    @Path("prc")
    public CdsResponse prc(@RestQuery long account, @RestQuery String id) {
        return prc.customer(account, id);
    }

    @ServerExceptionMapper
    public Response thrown(RuntimeException error) {
        var body = new HashMap<String, Object>();
        body.put("thrown", error.getClass().getSimpleName());
        body.put("message", error.getMessage());
        if (error instanceof DecisionException failure) {
            body.put("cause", failure.getFailureCause());
            body.put("source", failure.getSource());
        }
        return Response.serverError().type(MediaType.APPLICATION_JSON).entity(body).build();
    }
}
