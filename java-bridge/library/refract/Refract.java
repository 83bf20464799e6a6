package refract;

import java.lang.ref.Cleaner;
import java.util.HashMap;
import java.util.Map;
import java.util.Objects;
import java.util.stream.Collectors;

/**
 * A session: it runs requests, and keeps built models between them. Any number of threads may share one.
 *
 * <pre>{@code
 * try (Refract refract = new Refract()) {
 *     RepairReport report = refract.repair(Model.file(Path.of("brp.nm")), new RepairOptions()
 *         .constants("N=1000,MAX=3").property("P>=0.9 [ F srep=3 ]").parameters("pK=0.7:1,pL=0.7:1"));
 * }
 * }</pre>
 *
 * <p>Interrupting a thread cancels its request and leaves its interrupt flag set. A search or a simulation that has
 * something to show then reports it; any other request throws with the kind {@code CANCELLED}.
 */
public final class Refract implements AutoCloseable {
    private static final long DEFAULT_MEMORY_LIMIT = 2L << 30;
    private static final Cleaner CLEANER = Cleaner.create();

    private final long session;
    private final Cleaner.Cleanable cleanable;
    private volatile boolean closed;

    /**
     * A session that keeps up to 2 GiB between requests.
     *
     * @throws UnsatisfiedLinkError if the native library is missing, or is for another platform
     */
    public Refract() {
        this(DEFAULT_MEMORY_LIMIT);
    }

    /** A session that keeps about so many bytes between requests, outside Java's heap. */
    public Refract(long memoryLimit) {
        if (memoryLimit < 0) {
            throw new IllegalArgumentException("the memory limit is negative: " + memoryLimit);
        }
        Native.load();
        long handle = Native.open(memoryLimit);
        session = handle;
        cleanable = CLEANER.register(this, () -> Native.close(handle));
    }

    /** Gives the values of properties, with proved error bounds. */
    public CheckReport check(Model model, CheckOptions options) throws RefractException {
        return new CheckReport(run("check", model, options, null));
    }

    /** Finds values of parameters that meet the requirements, or the best such values. */
    public SearchReport synth(Model model, SynthOptions options) throws RefractException {
        return new SearchReport(run("synth", model, options, null));
    }

    /** The same for the requirements that an oracle checks. Of the model, only constants and formulas are read. */
    public SearchReport synth(Model model, SynthOptions options, Oracle oracle) throws RefractException {
        return new SearchReport(run("synth", model, options, Objects.requireNonNull(oracle)));
    }

    /** Finds the cheapest change of parameters or transitions that meets the requirements. */
    public RepairReport repair(Model model, RepairOptions options) throws RefractException {
        return new RepairReport(run("repair", model, options, null));
    }

    /** The same for the requirements that an oracle checks. Of the model, only constants and formulas are read. */
    public RepairReport repair(Model model, RepairOptions options, Oracle oracle) throws RefractException {
        return new RepairReport(run("repair", model, options, Objects.requireNonNull(oracle)));
    }

    /** Estimates how far results move when parameters are imprecise, or proves it. */
    public BoundsReport bounds(Model model, BoundsOptions options) throws RefractException {
        return new BoundsReport(run("bounds", model, options, null));
    }

    /** Estimates properties from random paths, rare events included. */
    public SimulateReport simulate(Model model, SimulateOptions options) throws RefractException {
        return new SimulateReport(run("simulate", model, options, null));
    }

    /**
     * Cancels the requests that are running and frees what the session keeps. Reports stay valid. A later request
     * throws {@link IllegalStateException}, and closing again does nothing.
     */
    @Override
    public void close() {
        closed = true;
        cleanable.clean();
    }

    private Json run(String command, Model model, Options<?> options, Oracle oracle) throws RefractException {
        if (Thread.currentThread().isInterrupted()) {
            throw RefractException.interrupted();
        }
        Map<String, Object> request = options.values();
        request.put("command", command);
        request.put("model", model.input());
        Map<String, Object> task = new HashMap<>(Map.of("request", request));
        if (oracle != null) {
            task.put("questions", oracle.questions().stream().map(Question::fields).collect(Collectors.toList()));
        }
        long call = Native.start(session, JsonWriter.bytes(task));
        if (call == 0) {
            throw new IllegalStateException("this Refract session is closed");
        }
        return new Call(call, options.listener(), oracle).await(() -> closed);
    }
}
