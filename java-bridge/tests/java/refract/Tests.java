package refract;

import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.Objects;

/** Runs a class's tests, and has their assertions. It spares the build a jar of JUnit. */
final class Tests {
    static final Model COIN = Model.source("coin.pm", "dtmc\nconst double p = 0.25;\nmodule m\n s : [0..2];\n"
        + " [] s=0 -> p : (s'=1) + 1-p : (s'=2);\n [] s>0 -> true;\nendmodule\n");

    private Tests() { }

    /** A test is a method that is not private. Each gets a session of its own. */
    public static void main(String[] arguments) throws ReflectiveOperationException {
        int passed = 0;
        int failed = 0;
        for (Method test : Class.forName(arguments[0]).getDeclaredMethods()) {
            if (Modifier.isPrivate(test.getModifiers()) || test.isSynthetic()) {
                continue;
            }
            try (Refract refract = new Refract()) {
                test.invoke(null, refract);
                System.out.println("ok     " + test.getName());
                passed++;
            } catch (InvocationTargetException failure) {
                System.out.println("FAILED " + test.getName());
                failure.getCause().printStackTrace(System.out);
                failed++;
            }
            Thread.interrupted();
        }
        System.exit(passed > 0 && failed == 0 ? 0 : 1);
    }

    static void require(boolean condition, Object evidence) {
        if (!condition) {
            throw new AssertionError(evidence);
        }
    }

    static void same(Object got, Object expected) {
        require(Objects.equals(got, expected), "got " + got + ", expected " + expected);
    }

    static void near(Object got, double expected, double relative) {
        double error = Math.abs(((Number) got).doubleValue() - expected);
        require(error <= relative * Math.abs(expected), "got " + got + ", expected " + expected);
    }

    static <T extends Exception> T thrown(Class<T> type, Action action) {
        try {
            action.run();
        } catch (Exception exception) {
            require(type.isInstance(exception), exception);
            return type.cast(exception);
        }
        throw new AssertionError("no " + type.getSimpleName() + " was thrown");
    }

    interface Action {
        void run() throws Exception;
    }
}
