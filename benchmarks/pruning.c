/* Felsenstein's pruning in double precision with AVX2, laid out as is usual in C: pattern, class, state.
 * Compile with -DSTATES=n. It is the yardstick of kernels.py, and no part of the package. */
#include <immintrin.h>
#include <stddef.h>

#define CLASSES 4
#define VECTORS ((STATES + 3) / 4)
#define WIDTH (4 * VECTORS)
#define HUGE_FACTOR 0x1p256

/* A child's message to its parent. Row i of `matrix` is the column of P for the child's state i. */
static inline void message(const double *matrix, const double *partial, int tip_state, __m256d *out) {
    if (!partial) {
        for (int v = 0; v < VECTORS; v++) out[v] = _mm256_loadu_pd(matrix + tip_state * WIDTH + 4 * v);
        return;
    }
    for (int v = 0; v < VECTORS; v++) out[v] = _mm256_setzero_pd();
    for (int i = 0; i < STATES; i++) {
        __m256d below = _mm256_broadcast_sd(partial + i);
#pragma GCC unroll 16
        for (int v = 0; v < VECTORS; v++)
            out[v] = _mm256_fmadd_pd(_mm256_loadu_pd(matrix + i * WIDTH + 4 * v), below, out[v]);
    }
}

/* Fills `partials` (inner nodes, patterns, classes, width), and counts each pattern's rescalings. */
void prune(int n_tips, int n_patterns, const int *children, const unsigned char *codes, const double *matrices,
           double *partials, int *rescalings) {
    const size_t per_pattern = CLASSES * WIDTH, per_node = n_patterns * per_pattern;
    for (int inner = 0; inner < n_tips - 1; inner++)
        for (int pattern = 0; pattern < n_patterns; pattern++) {
            double *out = partials + inner * per_node + pattern * per_pattern;
            __m256d largest = _mm256_setzero_pd();
            for (int class = 0; class < CLASSES; class++) {
                __m256d from[2][VECTORS];
#pragma GCC unroll 2
                for (int side = 0; side < 2; side++) {
                    int child = children[2 * inner + side], is_tip = child < n_tips;
                    message(matrices + (child * CLASSES + class) * STATES * WIDTH,
                            is_tip ? NULL : partials + (child - n_tips) * per_node + pattern * per_pattern + class * WIDTH,
                            is_tip ? codes[child * n_patterns + pattern] : 0, from[side]);
                }
                for (int v = 0; v < VECTORS; v++) {
                    __m256d product = _mm256_mul_pd(from[0][v], from[1][v]);
                    largest = _mm256_max_pd(largest, product);
                    _mm256_storeu_pd(out + class * WIDTH + 4 * v, product);
                }
            }
            if (!_mm256_movemask_pd(_mm256_cmp_pd(largest, _mm256_set1_pd(1 / HUGE_FACTOR), _CMP_GT_OQ))) {
                for (size_t i = 0; i < per_pattern; i++) out[i] *= HUGE_FACTOR;
                rescalings[pattern]++;
            }
        }
}
