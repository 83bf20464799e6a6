/**
 * Model checking, parameter synthesis, model repair, perturbation bounds and rare-event simulation for PRISM models.
 * Start with {@link refract.Refract}.
 */
package refract;
