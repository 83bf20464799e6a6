package refract;

import java.util.List;
import java.util.Map;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;

/** One request while it runs. The thread that made it waits here, and serves its listener and its oracle. */
final class Call {
    /** How long an interrupt or new progress may go unnoticed. */
    private static final int POLL_MILLISECONDS = 25;

    private final long handle;
    private final Consumer<Progress> listener;
    private final Oracle oracle;

    Call(long handle, Consumer<Progress> listener, Oracle oracle) {
        this.handle = handle;
        this.listener = listener;
        this.oracle = oracle;
    }

    /** Gives the event that has the report. */
    Json await(BooleanSupplier isClosed) throws RefractException {
        // The flag stays clear until the end, because a cancelled search asks its oracle to check the best point.
        boolean interrupted = false;
        try {
            while (true) {
                Json event = JsonReader.read(Native.poll(handle, POLL_MILLISECONDS));
                event.get("progress").optional(Progress::new).ifPresent(listener);
                interrupted |= Thread.interrupted();
                if (interrupted || isClosed.getAsBoolean()) {
                    Native.cancel(handle);
                }
                if (event.get("report").isPresent()) {
                    return event;
                } else if (event.get("error").isPresent()) {
                    throw new RefractException(event.get("error"), event.get("text").text());
                } else if (event.get("valuation").isPresent()) {
                    Native.answer(handle, JsonWriter.bytes(ask(event.get("valuation").map(Json::value))));
                }
            }
        } finally {
            Native.finish(handle);
            if (interrupted) {
                Thread.currentThread().interrupt();
            }
        }
    }

    private Map<String, Object> ask(Map<String, Object> valuation) {
        try {
            List<?> answers = oracle.answer(valuation);
            if (answers == null || !answers.stream().allMatch(one -> one instanceof Boolean || one instanceof Number)) {
                throw new IllegalArgumentException("an oracle answers with Booleans and numbers, not with " + answers);
            }
            return Map.of("answers", answers);
        } catch (Oracle.InvalidValuationException invalid) {
            return Map.of("invalid", String.valueOf(invalid.getMessage()));
        }
    }
}
