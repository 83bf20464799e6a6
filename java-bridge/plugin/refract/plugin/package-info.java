/**
 * Refract inside PRISM: the only code that links to PRISM, compiled against the user's own copy at install time.
 * Nothing here is an interface for other programs.
 */
package refract.plugin;
