package crossdock.client;

import static crossdock.client.model.DataProviderSource.CDS;
import static crossdock.client.model.DataProviderSource.CRO;
import static crossdock.client.model.DataProviderSource.EXPERIMENT;

import crossdock.client.model.CustomerData;
import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;
import crossdock.client.model.ExperimentData;
import jakarta.enterprise.context.ApplicationScoped;
import java.util.Optional;

/** Fetches what the BF decision service needs. */
@ApplicationScoped
public class BfPolicy extends Policy {
    /**
     * CRO's account and location with CDS's programme and initiatives. A source that does not know the account
     * adds no fields.
     */
    public CustomerData customer(long accountId, String ceId) {
        var results = fetch(request(accountId, CDS, CRO), ceId);
        var cds = read(CDS, results.getCds(), ceId).orElseGet(CustomerData::new);
        var cro = read(CRO, results.getCro(), ceId).orElseGet(CustomerData::new);
        return cro.programme(cds.getProgramme()).initiatives(cds.getInitiatives());
    }

    /** This is empty if the account is not in the experiment. */
    public Optional<ExperimentData> experiment(long accountId, String experimentId, String ceId) {
        var results = fetch(request(accountId, EXPERIMENT).experimentId(experimentId), ceId);
        return read(EXPERIMENT, results.getExperiment(), ceId);
    }

    @Override
    DecisionException failure(String message, DataProviderFailureCause cause, DataProviderSource source) {
        return new BfDecisionException(message, cause, source);
    }
}
