package refract;

import java.util.Objects;

/** The numbers from one end to the other, both included. */
public final class Interval {
    private final double low;
    private final double high;

    Interval(double low, double high) {
        this.low = low;
        this.high = high;
    }

    /** The lower end. */
    public double low() {
        return low;
    }

    /** The upper end. */
    public double high() {
        return high;
    }

    /** Whether a number lies in the interval. */
    public boolean contains(double number) {
        return low <= number && number <= high;
    }

    @Override
    public boolean equals(Object other) {
        return other instanceof Interval
            && Double.compare(low, ((Interval) other).low) == 0 && Double.compare(high, ((Interval) other).high) == 0;
    }

    @Override
    public int hashCode() {
        return Objects.hash(low, high);
    }

    @Override
    public String toString() {
        return "[" + low + ", " + high + "]";
    }
}
