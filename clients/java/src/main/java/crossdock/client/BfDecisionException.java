package crossdock.client;

import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;

/** What {@link BfPolicy} throws when a source or the gateway fails. */
public class BfDecisionException extends DecisionException {
    public BfDecisionException(String message, DataProviderFailureCause failureCause, DataProviderSource source) {
        super(message, failureCause, source);
    }
}
