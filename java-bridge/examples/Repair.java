import java.nio.file.Path;
import refract.Model;
import refract.Refract;
import refract.RefractException;
import refract.RepairOptions;
import refract.RepairReport;

/** Repairs the retransmission protocol. Run it from the project's root. */
public final class Repair {
    private Repair() { }

    /** Takes no arguments. */
    public static void main(String[] arguments) throws RefractException {
        try (Refract refract = new Refract()) {
            RepairReport report = refract.repair(Model.file(Path.of("models/brp.nm")), new RepairOptions()
                .constant("N", 64).constant("MAX", 3)
                .property("P>=0.9 [ F \"delivered\" ]")
                .parameter("pK", 0.7, 1).parameter("pL", 0.7, 1));
            System.out.println(report.status() + " " + report.valuation() + " at cost " + report.cost());
        }
    }
}
