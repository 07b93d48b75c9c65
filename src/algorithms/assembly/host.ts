/** How many of `trials` succeed. The caller provides it, from `src/hierarchy/random.ts`. */
export declare function binomial(trials: f64, chance: f64): f64;
