// Sums and products of 6 x 6 matrices, for propagating the errors of poses.
#ifndef HM_HOST_ANALYSIS_INSPECT_MATRICES_H
#define HM_HOST_ANALYSIS_INSPECT_MATRICES_H

#include "base/eigen.h"

// Adds one matrix to another.
static inline void hm_add_matrix(hm_matrix *sum, const hm_matrix *term) {
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            sum->at[row][column] += term->at[row][column];
        }
    }
}

// Adds a b' times a factor.
static inline void hm_add_outer_product(hm_matrix *sum, const double a[6], const double b[6], double factor) {
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            sum->at[row][column] += factor * a[row] * b[column];
        }
    }
}

// Multiplies a vector by a matrix. The result must not overwrite the vector.
static inline void hm_matrix_apply(const hm_matrix *matrix, const double vector[6], double result[6]) {
    for (int row = 0; row < 6; row++) {
        result[row] = 0;
        for (int column = 0; column < 6; column++) {
            result[row] += matrix->at[row][column] * vector[column];
        }
    }
}

// The covariance J C J' of a linear function J of a variable whose covariance is C.
static inline hm_matrix hm_propagate_covariance(const hm_matrix *jacobian, const hm_matrix *covariance) {
    hm_matrix transposed;
    for (int row = 0; row < 6; row++) {
        for (int column = 0; column < 6; column++) {
            transposed.at[row][column] = jacobian->at[column][row];
        }
    }

    const hm_matrix product = hm_matrix_product(jacobian, covariance);
    return hm_matrix_product(&product, &transposed);
}

#endif
