/*
 * Seeded pseudo-random numbers (SplitMix64), and hashing. Neither is cryptographic. Never draw in
 * two arguments of one call: compilers differ in their order, and a seed must mean one thing.
 */
#ifndef LIB_RANDOM_H
#define LIB_RANDOM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct random {
    uint64_t state; /* any value is a good seed */
};

uint64_t random_u64(struct random *random);

/* Uniform in [0, bound); 0 if the bound is 0. */
uint64_t random_below(struct random *random, uint64_t bound);

/* Uniform in [0, 1). */
double random_fraction(struct random *random);

bool random_chance(struct random *random, double probability);
void random_shuffle(struct random *random, uint32_t *values, size_t count);

/* Scrambles the bits of `value`. A sum of these is a digest of an unordered set. */
uint64_t hash_mix(uint64_t value);
uint64_t hash_bytes(const void *data, size_t size, uint64_t seed);

#endif
