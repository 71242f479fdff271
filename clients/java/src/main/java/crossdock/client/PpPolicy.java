package crossdock.client;

import static crossdock.client.model.DataProviderSource.CDS;

import crossdock.client.model.CustomerData;
import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;
import jakarta.enterprise.context.ApplicationScoped;

/** Fetches what the PP decision service needs. */
@ApplicationScoped
public class PpPolicy extends Policy {
    /** CDS's data, or {@code new CustomerData()} if it does not know the account. */
    public CustomerData customer(long accountId, String ceId) {
        return read(CDS, fetch(request(accountId, CDS), ceId).getCds(), ceId).orElseGet(CustomerData::new);
    }

    @Override
    DecisionException failure(String message, DataProviderFailureCause cause, DataProviderSource source) {
        return new PpDecisionException(message, cause, source);
    }
}
