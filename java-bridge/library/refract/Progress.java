package refract;

import java.util.OptionalLong;

/** How far a stage of the work has come. */
public final class Progress {
    private final Json progress;

    Progress(Json progress) {
        this.progress = progress;
    }

    /** What is being done and counted, such as "exploring states". */
    public String stage() {
        return progress.get("stage").text();
    }

    /** The units of work that are finished. */
    public long done() {
        return progress.get("done").whole();
    }

    /** The units of work in all, where that is known. */
    public OptionalLong total() {
        return progress.get("total").optionalWhole();
    }

    @Override
    public String toString() {
        return stage() + ": " + done() + (total().isPresent() ? " of " + total().getAsLong() : "");
    }
}
