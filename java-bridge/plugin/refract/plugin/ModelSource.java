package refract.plugin;

import java.io.IOException;
import prism.Prism;
import prism.PrismException;
import refract.Model;

/** A model that both PRISM and Refract can load. */
interface ModelSource {
    /** Makes a fresh copy PRISM's current model. */
    void loadInto(Prism prism) throws PrismException;

    Model forRefract(Scratch scratch) throws IOException;
}
