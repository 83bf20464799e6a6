package refract;

import java.net.URISyntaxException;
import java.nio.file.FileSystemNotFoundException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.CodeSource;
import java.util.Optional;

/** The native library, and how it is found. The Rust crate describes its methods. */
final class Native {
    private static final int PROTOCOL = 1;
    private static final String NAME = "refract_jni";
    private static final String PROPERTY = "refract.library";

    private static boolean loaded;

    private Native() { }

    /** Not a static initialiser, whose failure would reach later callers without its reason. */
    static synchronized void load() {
        if (loaded) {
            return;
        }
        Optional<Path> file = Optional.ofNullable(System.getProperty(PROPERTY)).map(Path::of).or(Native::besideJar);
        try {
            file.ifPresentOrElse(path -> System.load(path.toAbsolutePath().toString()), () -> System.loadLibrary(NAME));
            if (protocol() != PROTOCOL) {
                throw new UnsatisfiedLinkError("it belongs to another version of refract.jar");
            }
        } catch (UnsatisfiedLinkError cause) {
            UnsatisfiedLinkError error = new UnsatisfiedLinkError(String.format(
                "cannot load Refract's native library on %s %s: %s. Build it for this platform with java-bridge/build,"
                    + " and put %s beside refract.jar or on java.library.path, or name it with -D%s=FILE",
                System.getProperty("os.name"), System.getProperty("os.arch"), cause.getMessage(),
                System.mapLibraryName(NAME), PROPERTY));
            error.initCause(cause);
            throw error;
        }
        loaded = true;
    }

    private static Optional<Path> besideJar() {
        CodeSource source = Native.class.getProtectionDomain().getCodeSource();
        if (source == null || source.getLocation() == null) {
            return Optional.empty();
        }
        try {
            Path jar = Path.of(source.getLocation().toURI());
            return Optional.of(jar.resolveSibling(System.mapLibraryName(NAME))).filter(Files::exists);
        } catch (URISyntaxException | FileSystemNotFoundException | IllegalArgumentException notInAFolder) {
            return Optional.empty();
        }
    }

    private static native int protocol();

    static native long open(long memoryLimit);

    static native void close(long session);

    static native long start(long session, byte[] task);

    static native byte[] poll(long call, int milliseconds);

    static native void answer(long call, byte[] answer);

    static native void cancel(long call);

    static native void finish(long call);
}
