package refract;

/** The options of {@link Refract#repair}. The constants' values are the nominal ones. */
public final class RepairOptions extends SearchOptions<RepairOptions> {
    /** Options that all have their defaults. */
    public RepairOptions() { }

    /** Sets how the changes add up to a cost. */
    public RepairOptions cost(Cost cost) {
        return choose("cost", cost);
    }

    /** Sets what a change of a parameter costs, in place of 1. */
    public RepairOptions weight(String parameter, double weight) {
        return add("weight", parameter + "=" + weight);
    }

    /** Stops at the first repair this cheap. None dearer counts. */
    public RepairOptions maxCost(double cost) {
        return option("max-cost", cost);
    }

    /** Lets every transition out of these states change: numbers such as {@code 0,4}, a label, or a condition. */
    public RepairOptions controllable(String states) {
        return add("controllable", states);
    }

    /** Proves that no repair is cheaper by more than this share, such as 0.01. */
    public RepairOptions prove(double gap) {
        return option("prove", gap);
    }

    /** How weighted changes add up. Later versions may add more. */
    public enum Cost {
        /** The sum of squares, which is the default. */
        L2,
        /** The sum of absolute values. */
        L1,
        /** The greatest absolute value. */
        LINF
    }
}
