package crossdock.client;

import static crossdock.client.model.DataProviderFailureCause.ACCOUNT_ID_NOT_FOUND;
import static crossdock.client.model.DataProviderFailureCause.OTHERS;
import static crossdock.client.model.DataProviderFailureCause.TIMEOUT;

import crossdock.client.api.ApiException;
import crossdock.client.api.DataProviderApi;
import crossdock.client.model.CustomerData;
import crossdock.client.model.CustomerDataSourceResult;
import crossdock.client.model.DataProviderFailure;
import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderFetchRequest;
import crossdock.client.model.DataProviderSource;
import crossdock.client.model.ExperimentData;
import crossdock.client.model.ExperimentDataSourceResult;
import crossdock.client.model.SourceResults;
import io.vertx.core.VertxException;
import jakarta.inject.Inject;
import jakarta.ws.rs.ProcessingException;
import jakarta.ws.rs.WebApplicationException;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Optional;
import org.eclipse.microprofile.rest.client.inject.RestClient;
import org.jboss.logging.Logger.Level;

/** What the three policies share: one call, its log lines, and the reading of one source. */
abstract class Policy {
    @Inject
    @RestClient
    DataProviderApi gateway;

    abstract DecisionException failure(String message, DataProviderFailureCause cause, DataProviderSource source);

    /** What to throw for a source that has neither value nor failure. */
    RuntimeException brokenContract(String message) {
        return new IllegalStateException(message);
    }

    static DataProviderFetchRequest request(long accountId, DataProviderSource... sources) {
        return new DataProviderFetchRequest().accountId(accountId).sources(new LinkedHashSet<>(List.of(sources)));
    }

    SourceResults fetch(DataProviderFetchRequest request, String ceId) {
        RequestId.log(Level.INFO, "Fetching " + request.getSources(), ceId);
        try {
            var answer = gateway.fetchDataProviderSources(ceId, request, null, null);
            if (answer == null || answer.getResults() == null) {
                throw logged(failure(GatewayFailures.NOT_THE_CONTRACT, OTHERS, null), ceId);
            }
            return answer.getResults();
        } catch (ApiException | ProcessingException | WebApplicationException | VertxException error) {
            // Quarkus lets the last of these through when a connection closes in the middle of an answer.
            var cause = GatewayFailures.isTimeout(error) ? TIMEOUT : OTHERS;
            var thrown = failure(GatewayFailures.describe(error), cause, null);
            thrown.initCause(error);
            throw logged(thrown, ceId);
        }
    }

    /** The source's value, which is empty if the source does not know the account. */
    Optional<CustomerData> read(DataProviderSource source, CustomerDataSourceResult result, String ceId) {
        var given = result == null ? new CustomerDataSourceResult() : result;
        return read(source, given.getValue(), given.getFailure(), ceId);
    }

    Optional<ExperimentData> read(DataProviderSource source, ExperimentDataSourceResult result, String ceId) {
        var given = result == null ? new ExperimentDataSourceResult() : result;
        return read(source, given.getValue(), given.getFailure(), ceId);
    }

    private <T> Optional<T> read(DataProviderSource source, T value, DataProviderFailure failure, String ceId) {
        if (failure == null) {
            if (value == null) {
                throw logged(brokenContract(source + " has neither value nor failure"), ceId);
            }
            return Optional.of(value);
        }
        if (failure.getCause() == ACCOUNT_ID_NOT_FOUND) {
            RequestId.log(Level.INFO, failure.getMessage(), ceId);
            return Optional.empty();
        }
        // A cause that this client does not know counts as OTHERS.
        throw logged(failure(failure.getMessage(), failure.getCause() == TIMEOUT ? TIMEOUT : OTHERS, source), ceId);
    }

    private static RuntimeException logged(RuntimeException error, String ceId) {
        RequestId.log(Level.WARN, error.getMessage(), ceId);
        return error;
    }
}
