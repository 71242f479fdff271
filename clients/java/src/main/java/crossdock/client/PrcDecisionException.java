package crossdock.client;

import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;

/** What {@link PrcPolicy} throws when a source or the gateway fails. */
public class PrcDecisionException extends DecisionException {
    public PrcDecisionException(String message, DataProviderFailureCause failureCause, DataProviderSource source) {
        super(message, failureCause, source);
    }
}
