/* A vector of real parts and one of imaginary parts. circulant.h includes this once per precision. */
typedef REAL NAME(Vector) __attribute__((vector_size(VECTOR_BYTES), may_alias));
typedef struct {
    NAME(Vector) re, im;
} NAME(Complex);
typedef struct {
    REAL re, im;
} NAME(Turn);

#ifndef Vector
#define Vector NAME(Vector)
#define Complex NAME(Complex)
#define Turn NAME(Turn)
#define UNROLLED _Pragma("GCC unroll 16")
#define PLUS(a, b) ((Complex){(a).re + (b).re, (a).im + (b).im})
#define MINUS(a, b) ((Complex){(a).re - (b).re, (a).im - (b).im})
/* Macros, so that one factor may be a complex scalar. */
#define TIMES(a, b) ((Complex){(a).re * (b).re - (a).im * (b).im, (a).re * (b).im + (a).im * (b).re})
#define CONJUGATE_TIMES(a, b) ((Complex){(a).re * (b).re + (a).im * (b).im, (a).re * (b).im - (a).im * (b).re})
#define SUBTRACT(from, product)    \
    do {                           \
        Complex taken = product;   \
        (from).re -= taken.re;     \
        (from).im -= taken.im;     \
    } while (0)
#endif
