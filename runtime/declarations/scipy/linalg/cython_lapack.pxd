# The LAPACK routines that we call. Declaring them here spares the build from installing scipy.
# On import, Cython checks each signature against the installed scipy's. It compares the names of types too.

ctypedef double d
ctypedef int dselect3(d* real, d* imaginary, d* bottom) noexcept nogil

cdef void dgges(
    char* want_left, char* want_right, char* sort, dselect3* select, int* size, d* a, int* a_width, d* b, int* b_width,
    int* selected, d* real, d* imaginary, d* bottom, d* left, int* left_width, d* right, int* right_width, d* work,
    int* room, int* flags, int* status,
) noexcept nogil
