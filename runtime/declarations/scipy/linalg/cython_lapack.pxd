# The LAPACK routines that we call. See cython_blas.pxd.

ctypedef double d
ctypedef int dselect3(d* real, d* imaginary, d* bottom) noexcept nogil

cdef void dgetrf(int* rows, int* columns, d* a, int* a_width, int* swaps, int* status) noexcept nogil
cdef void dgetrs(
    char* transpose, int* size, int* sides, d* a, int* a_width, int* swaps, d* b, int* b_width, int* status,
) noexcept nogil
cdef void dgges(
    char* want_left, char* want_right, char* sort, dselect3* select, int* size, d* a, int* a_width, d* b, int* b_width,
    int* selected, d* real, d* imaginary, d* bottom, d* left, int* left_width, d* right, int* right_width, d* work,
    int* room, int* flags, int* status,
) noexcept nogil
