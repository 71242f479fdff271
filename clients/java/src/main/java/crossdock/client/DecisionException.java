package crossdock.client;

import crossdock.client.model.DataProviderFailureCause;
import crossdock.client.model.DataProviderSource;

/** The data for a decision could not be had. Each policy throws a subclass of its own. */
public abstract class DecisionException extends RuntimeException {
    private final DataProviderFailureCause failureCause;
    private final DataProviderSource source;

    DecisionException(String message, DataProviderFailureCause failureCause, DataProviderSource source) {
        super(message);
        this.failureCause = failureCause;
        this.source = source;
    }

    /** Either TIMEOUT or OTHERS. */
    public DataProviderFailureCause getFailureCause() {
        return failureCause;
    }

    /** The source that failed, or null if the gateway itself did. */
    public DataProviderSource getSource() {
        return source;
    }
}
