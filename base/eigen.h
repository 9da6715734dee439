// Linear algebra on symmetric matrices of up to 6 x 6.
#ifndef HM_BASE_EIGEN_H
#define HM_BASE_EIGEN_H

// A smaller matrix takes the first rows and columns.
typedef struct hm_matrix {
    double at[6][6];
} hm_matrix;

typedef struct hm_eigen {
    double values[6];     // in ascending order
    double vectors[6][6]; // row i is the unit eigenvector of value i
} hm_eigen;

// The eigenvalues and eigenvectors of the symmetric matrix in the first `size` rows and columns.
hm_eigen hm_eigen_of(hm_matrix matrix, int size);

// The inverse of a 6 x 6 matrix, which must be positive definite.
hm_matrix hm_matrix_inverse(const hm_matrix *matrix);

// The product of two 6 x 6 matrices.
hm_matrix hm_matrix_product(const hm_matrix *a, const hm_matrix *b);

// The quadratic form v' M v, where M is the 3 x 3 block of the matrix that begins at row and column `first`.
double hm_matrix_quadratic_form(const hm_matrix *matrix, int first, const double vector[3]);

#endif
