package refract;

import static refract.Tests.COIN;
import static refract.Tests.near;
import static refract.Tests.require;
import static refract.Tests.same;
import static refract.Tests.thrown;

import java.time.Duration;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.FutureTask;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import refract.RefractException.Kind;

/** Errors, threads, cancelling and closing. */
final class SessionTests {
    /** Small, but a thousand million steps of it take a long time. */
    private static final Model RING = Model.source("dtmc module m s : [0..99999];"
        + " [] true -> 0.5 : (s'=mod(s+1,99999)) + 0.5 : (s'=mod(s+2,99999)); endmodule");

    private SessionTests() { }

    private static CheckOptions heads() {
        return new CheckOptions().property("P=? [ F s=1 ]");
    }

    private static CheckOptions endless(Consumer<Progress> listener) {
        return new CheckOptions().property("P=? [ F[1000000000,1000000000] s=5 ]").onProgress(listener);
    }

    private static <T> FutureTask<T> started(FutureTask<T> task) {
        new Thread(task).start();
        return task;
    }

    static void anErrorHasItsMessagePlaceAndHints(Refract refract) {
        String name = "m\u00fc\"\\\t\u0001\ud83c\udfb2.pm";
        Model model = Model.source(name, "dtmc\nmodule m\n  state : [0..1];\n  [] stat=0 -> true;\nendmodule");
        RefractException error = thrown(RefractException.class, () -> refract.check(model, heads()));
        same(error.kind(), Kind.INPUT);
        same(error.place().get().toString(), name + ":4:6");
        same(error.hints(), List.of("did you mean `state`?"));
        require(error.getMessage().contains("`stat`") && error.diagnostic().contains("^^^^"), error.diagnostic());
    }

    static void errorsHaveKinds(Refract refract) {
        CheckOptions quantified = new CheckOptions().property("E [ F s=1 ]");
        same(thrown(RefractException.class, () -> refract.check(COIN, quantified)).kind(), Kind.UNSUPPORTED);
        same(thrown(RefractException.class, () -> refract.check(COIN, heads().option("sede", 1))).kind(), Kind.INPUT);
        CheckOptions brief = endless(progress -> { }).timeout(Duration.ofMillis(50));
        same(thrown(RefractException.class, () -> refract.check(RING, brief)).kind(), Kind.LIMIT);
    }

    static void aPanicBecomesAnException(Refract refract) throws RefractException {
        String message = thrown(RuntimeException.class, () -> Native.poll(-1, 0)).getMessage();
        require(message.contains("panic"), message);
        thrown(RuntimeException.class, () -> Native.start(1, null));
        near(refract.check(COIN, heads()).results().get(0).number(), 0.25, 1e-9);
    }

    static void deepInputNeedsNoDeepJavaStack(Refract refract) throws Exception {
        CheckOptions deep = new CheckOptions().property("(".repeat(300) + "1" + ")".repeat(300));
        FutureTask<CheckReport> task = new FutureTask<>(() -> refract.check(COIN, deep));
        new Thread(null, task, "small stack", 256 << 10).start();
        same(task.get().results().get(0).number(), 1.0);
    }

    static void progressComesOnTheCallersThreadAndAnInterruptCancels(Refract refract) throws RefractException {
        Thread caller = Thread.currentThread();
        CheckOptions options = endless(progress -> {
            require(Thread.currentThread() == caller && !progress.stage().isEmpty(), progress);
            caller.interrupt();
        });
        same(thrown(RefractException.class, () -> refract.check(RING, options)).kind(), Kind.CANCELLED);
        same(thrown(RefractException.class, () -> refract.check(COIN, heads())).kind(), Kind.CANCELLED);
        require(Thread.interrupted(), "the flag stays set");
        near(refract.check(COIN, heads()).results().get(0).number(), 0.25, 1e-9);
    }

    static void aListenersExceptionEndsTheRequest(Refract refract) throws RefractException {
        CheckOptions options = endless(progress -> {
            throw new ArithmeticException();
        });
        thrown(ArithmeticException.class, () -> refract.check(RING, options.threads(1)));
        // The session's one thread is free again.
        near(refract.check(COIN, heads().threads(1)).results().get(0).number(), 0.25, 1e-9);
    }

    static void threadsShareASession(Refract refract) throws Exception {
        List<FutureTask<CheckReport>> tasks = IntStream.range(0, 16)
            .mapToObj(index -> heads().constant("p", index / 16.0))
            .map(options -> started(new FutureTask<>(() -> refract.check(COIN, options))))
            .collect(Collectors.toList());
        for (int index = 0; index < tasks.size(); index++) {
            near(tasks.get(index).get().results().get(0).number(), index / 16.0, 1e-9);
        }
    }

    static void closingCancelsWhatRunsAndRefusesTheRest(Refract refract) throws Exception {
        CheckReport earlier = refract.check(COIN, heads());
        CountDownLatch running = new CountDownLatch(1);
        FutureTask<?> task = started(new FutureTask<>(() -> refract.check(RING, endless(any -> running.countDown()))));
        running.await();
        refract.close();
        refract.close();
        Throwable cause = thrown(ExecutionException.class, () -> task.get(1, TimeUnit.MINUTES)).getCause();
        same(((RefractException) cause).kind(), Kind.CANCELLED);
        thrown(IllegalStateException.class, () -> refract.check(COIN, heads()));
        near(earlier.results().get(0).number(), 0.25, 1e-9);
    }
}
