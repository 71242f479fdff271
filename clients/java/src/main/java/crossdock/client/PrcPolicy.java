package crossdock.client;

import static crossdock.client.model.DataProviderSource.CDS;

import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;
import jakarta.enterprise.context.ApplicationScoped;

/** Fetches what the PRC decision service needs. */
@ApplicationScoped
public class PrcPolicy extends Policy {
    /** CDS's data, or {@link CdsResponse#empty()} if it does not know the account. */
    public CdsResponse customer(long accountId, String ceId) {
        return read(CDS, fetch(request(accountId, CDS), ceId).getCds(), ceId)
                .map(data -> new CdsResponse(data.getAccountId(), data.getProgramme(), data.getInitiatives()))
                .orElseGet(CdsResponse::empty);
    }

    @Override
    DecisionException failure(String message, DataProviderFailureCause cause, DataProviderSource source) {
        return new PrcDecisionException(message, cause, source);
    }

    @Override
    RuntimeException brokenContract(String message) {
        return failure(message, DataProviderFailureCause.OTHERS, CDS);
    }
}
