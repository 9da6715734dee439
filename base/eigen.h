// Small symmetric matrices.
#ifndef HM_BASE_EIGEN_H
#define HM_BASE_EIGEN_H

// Only the first rows and columns count where a size is given.
typedef struct hm_matrix {
    double at[6][6];
} hm_matrix;

typedef struct hm_eigen {
    double values[6];     // in rising order
    double vectors[6][6]; // one in each row
} hm_eigen;

hm_eigen hm_eigen_of(hm_matrix matrix, int size);
// Of one that is positive definite.
hm_matrix hm_matrix_inverse(const hm_matrix *matrix);
hm_matrix hm_matrix_product(const hm_matrix *a, const hm_matrix *b);
// The vector's product with the matrix and with itself, for the three rows and columns from `first` on.
double hm_matrix_form(const hm_matrix *matrix, int first, const double vector[3]);

#endif
