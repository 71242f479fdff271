package crossdock.client;

import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;

/** What {@link PpPolicy} throws when a source or the gateway fails. */
public class PpDecisionException extends DecisionException {
    public PpDecisionException(String message, DataProviderFailureCause failureCause, DataProviderSource source) {
        super(message, failureCause, source);
    }
}
