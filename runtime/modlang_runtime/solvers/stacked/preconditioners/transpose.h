/* Transposes a square tile of vectors. Included once per precision.

   Shuffles are cheap within 16 bytes, and when they move 16 bytes whole. So each square of that size is transposed
   first, and then the squares change places. Either is done by interleaving the first half of the rows with the second,
   once for each doubling of their number. */
#ifndef SHUFFLE
#ifdef __clang__
#define SHUFFLE(a, b, place, half) __builtin_shufflevector(a, b, PLACES(place, half))
#else
#define SHUFFLE(a, b, place, half) __builtin_shuffle(a, b, (NAME(Places)){PLACES(place, half)})
#endif
#define PLACES_2(place, half, i) place(i, half), place(i + 1, half)
#define PLACES_4(place, half, i) PLACES_2(place, half, i), PLACES_2(place, half, i + 2)
#define PLACES_8(place, half, i) PLACES_4(place, half, i), PLACES_4(place, half, i + 4)
#define PLACES_16(place, half, i) PLACES_8(place, half, i), PLACES_8(place, half, i + 8)

#define SIDE (16 / (int)sizeof(REAL)) /* of a square */
#define SQUARES (WIDTH / SIDE)        /* along the tile */
/* Where lane i comes from, when the lower or upper half of two vectors is interleaved. */
#define WITHIN(i, half) ((i) % 2 * WIDTH + (i) / SIDE * SIDE + half * SIDE / 2 + (i) % SIDE / 2)
#define ACROSS(i, half) ((i) / SIDE % 2 * WIDTH + (half * SQUARES / 2 + (i) / SIDE / 2) * SIDE + (i) % SIDE)
#endif

#undef PLACES
#if WIDTH == 16
#define PLACES(place, half) PLACES_16(place, half, 0)
#elif WIDTH == 8
#define PLACES(place, half) PLACES_8(place, half, 0)
#elif WIDTH == 4
#define PLACES(place, half) PLACES_4(place, half, 0)
#else
#define PLACES(place, half) PLACES_2(place, half, 0)
#endif

typedef INTEGER NAME(Places) __attribute__((vector_size(VECTOR_BYTES)));

INLINE void NAME(transpose)(Vector *tile) {
    Vector mixed[WIDTH];
    UNROLLED for (int round = 0; round < SIDE / 2; round++) {
        UNROLLED for (int i = 0; i < WIDTH; i += 2) {
            const int from = i / SIDE * SIDE + i % SIDE / 2;
            mixed[i] = SHUFFLE(tile[from], tile[from + SIDE / 2], WITHIN, 0);
            mixed[i + 1] = SHUFFLE(tile[from], tile[from + SIDE / 2], WITHIN, 1);
        }
        UNROLLED for (int i = 0; i < WIDTH; i++) tile[i] = mixed[i];
    }
    UNROLLED for (int round = 0; round < SQUARES / 2; round++) {
        UNROLLED for (int from = 0; from < WIDTH / 2; from++) {
            const int i = from / SIDE * 2 * SIDE + from % SIDE;
            mixed[i] = SHUFFLE(tile[from], tile[from + WIDTH / 2], ACROSS, 0);
            mixed[i + SIDE] = SHUFFLE(tile[from], tile[from + WIDTH / 2], ACROSS, 1);
        }
        UNROLLED for (int i = 0; i < WIDTH; i++) tile[i] = mixed[i];
    }
}
