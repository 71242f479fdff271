package crossdock.client;

import java.util.List;

/** PRC's own view of a customer. The list is never null, but the other two may be. */
public record CdsResponse(Long accountId, String programme, List<String> initiatives) {
    public CdsResponse {
        initiatives = initiatives == null ? List.of() : List.copyOf(initiatives);
    }

    public static CdsResponse empty() {
        return new CdsResponse(null, null, null);
    }
}
