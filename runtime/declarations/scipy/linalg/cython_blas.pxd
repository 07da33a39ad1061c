# The BLAS routines that we call. Declaring them here spares the build from installing scipy.
# On import, Cython checks each signature against the installed scipy's. It compares the names of types too.

ctypedef double d

cdef void daxpy(int* size, d* factor, d* x, int* x_step, d* y, int* y_step) noexcept nogil
cdef void dgemv(
    char* transpose, int* rows, int* columns, d* factor, d* a, int* a_width, d* x, int* x_step, d* keep, d* y,
    int* y_step,
) noexcept nogil
cdef void dgemm(
    char* transpose_a, char* transpose_b, int* rows, int* columns, int* inner, d* factor, d* a, int* a_width, d* b,
    int* b_width, d* keep, d* c, int* c_width,
) noexcept nogil
