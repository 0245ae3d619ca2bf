/* The fleet model with DN lives and fixed service times, one unit after another. */
#include <math.h>
#include <stdint.h>

enum { WORKING, FAILED, VERIFY_WORKING, VERIFY_FAILED, UNDETECTED, REPAIR, DIAGNOSIS, OVERHAUL,
       RENEWAL, KINDS = RENEWAL + 3 };

typedef struct { uint64_t s[4]; double spare; int has_spare; } Random;

/* xoshiro256+ */
static inline double uniform(Random *r) {
    uint64_t *s = r->s, sum = s[0] + s[3], shifted = s[1] << 17;
    s[2] ^= s[0]; s[3] ^= s[1]; s[1] ^= s[2]; s[0] ^= s[3]; s[2] ^= shifted;
    s[3] = (s[3] << 45) | (s[3] >> 19);
    return (double)(int64_t)(sum >> 11) * 0x1p-53;
}

/* Marsaglia's polar method, which gives two at a time. */
static inline double normal(Random *r) {
    if (r->has_spare) { r->has_spare = 0; return r->spare; }
    double x, y, square;
    do {
        x = 2 * uniform(r) - 1; y = 2 * uniform(r) - 1; square = x * x + y * y;
    } while (square >= 1 || square == 0);
    double factor = sqrt(-2 * log(square) / square);
    r->spare = y * factor; r->has_spare = 1;
    return x * factor;
}

/* Michael, Schucany and Haas. */
static inline double dn(Random *r, double mu, double nu) {
    double z = nu * normal(r), w = z * z / 2, root = 1 + w - sqrt(w * (w + 2));
    return uniform(r) * (1 + root) <= 1 ? mu * root : mu / root;
}

void fleet(const double *interval, const double *false_failure, const double *undetected,
           const double *degrade, const double *degrade_failed, const double *diagnose,
           const double *overhaul, const double *renewal, const double (*laws)[KINDS][3],
           int64_t units, double horizon, double *restrict to_horizon, double *restrict cycles) {
    Random r = {{0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB, 1}, 0, 0};
#define SPEND(kind, length) do { \
        double stay = (length); \
        cycles[g * KINDS + (kind)] += stay; \
        if (now < horizon) \
            to_horizon[g * KINDS + (kind)] += stay < horizon - now ? stay : horizon - now; \
        now += stay; \
    } while (0)
#define SERVE(kind) SPEND(kind, laws[g][kind][1])
    for (int64_t unit = 0; unit < units; unit++) {
        double now = 0;
        int g = 0;
        while (now < horizon || g) {
            double life = dn(&r, laws[g][WORKING][1], laws[g][WORKING][2]);
            if (life > interval[g]) {
                SPEND(WORKING, interval[g]);
                if (uniform(&r) < degrade[g]) { g++; continue; }
                SERVE(VERIFY_WORKING);
                if (uniform(&r) < false_failure[g]) SERVE(REPAIR);
                continue;
            }
            SPEND(WORKING, life);
            SPEND(FAILED, interval[g] - life);
            while (uniform(&r) < degrade_failed[g]) g++;
            double chance;
            for (;;) {
                SERVE(VERIFY_FAILED);
                if ((chance = uniform(&r) - undetected[g]) >= 0) break;
                SERVE(UNDETECTED);
            }
            if (chance >= diagnose[g]) { SERVE(REPAIR); continue; }
            SERVE(DIAGNOSIS);
            if (uniform(&r) < overhaul[g]) { SERVE(OVERHAUL); continue; }
            int kind = 0;
            for (chance = uniform(&r); chance >= renewal[kind]; kind++) {}
            SERVE(RENEWAL + kind);
            g = 0;
        }
    }
}
