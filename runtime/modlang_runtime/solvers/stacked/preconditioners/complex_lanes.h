/* A cache line of real parts and one of imaginary parts. circulant.h includes this once per precision. */
typedef REAL NAME(Vector) __attribute__((vector_size(64), may_alias));
typedef INTEGER NAME(Mask) __attribute__((vector_size(64)));
typedef struct {
    NAME(Vector) re, im;
} NAME(Complex);

#ifndef Vector
#define Vector NAME(Vector)
#define Complex NAME(Complex)
/* Macros, since a function would pass vectors differently in each instruction set. */
#define TIMES(a, b) ((Complex){(a).re * (b).re - (a).im * (b).im, (a).re * (b).im + (a).im * (b).re})
#define CONJUGATE_TIMES(a, b) ((Complex){(a).re * (b).re + (a).im * (b).im, (a).re * (b).im - (a).im * (b).re})
#define SUBTRACT(from, product)    \
    do {                           \
        Complex taken = product;   \
        (from).re -= taken.re;     \
        (from).im -= taken.im;     \
    } while (0)
#endif
