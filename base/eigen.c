// Jacobi's rotations, which need no more than square roots.
#include "base/eigen.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

static void turn(double *a, double *b, double cosine, double sine) {
    const double first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

// False where the element is negligible already.
static bool rotate(double (*at)[6], double (*vectors)[6], int size, int p, int q) {
    if (!(fabs(at[p][q]) > 1e-15 * (fabs(at[p][p]) + fabs(at[q][q])))) {
        return false;
    }
    const double ratio = (at[q][q] - at[p][p]) / (2 * at[p][q]);
    const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    const double cosine = 1 / sqrt(tangent * tangent + 1), sine = tangent * cosine;
    for (int i = 0; i < size; i++) {
        turn(&at[i][p], &at[i][q], cosine, sine);
    }
    for (int i = 0; i < size; i++) {
        turn(&at[p][i], &at[q][i], cosine, sine);
        turn(&vectors[p][i], &vectors[q][i], cosine, sine);
    }
    at[p][q] = at[q][p] = 0;
    return true;
}

hm_eigen hm_eigen_of(hm_matrix matrix, int size) {
    double vectors[6][6] = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}, {0, 0, 0, 0, 1}, {0, 0, 0, 0, 0, 1}};
    bool has_turned = true;
    for (int sweep = 0; sweep < 30 && has_turned; sweep++) {
        has_turned = false;
        for (int p = 0; p < size; p++) {
            for (int q = p + 1; q < size; q++) {
                has_turned |= rotate(matrix.at, vectors, size, p, q);
            }
        }
    }
    hm_eigen eigen = {0};
    for (int i = 0; i < size; i++) {
        int rank = 0;
        for (int j = 0; j < size; j++) {
            rank += matrix.at[j][j] < matrix.at[i][i] || (matrix.at[j][j] == matrix.at[i][i] && j < i);
        }
        eigen.values[rank] = matrix.at[i][i];
        memcpy(eigen.vectors[rank], vectors[i], sizeof vectors[i]);
    }
    return eigen;
}

hm_matrix hm_matrix_inverse(const hm_matrix *matrix) {
    hm_matrix inverse = *matrix;
    double(*at)[6] = inverse.at;
    for (int pivot = 0; pivot < 6; pivot++) {
        const double scale = 1 / at[pivot][pivot];
        at[pivot][pivot] = 1;
        for (int column = 0; column < 6; column++) {
            at[pivot][column] *= scale;
        }
        for (int row = 0; row < 6; row++) {
            const double factor = row == pivot ? 0 : at[row][pivot];
            at[row][pivot] -= factor;
            for (int column = 0; column < 6; column++) {
                at[row][column] -= factor * at[pivot][column];
            }
        }
    }
    return inverse;
}

hm_matrix hm_matrix_product(const hm_matrix *a, const hm_matrix *b) {
    hm_matrix product = {0};
    for (int i = 0; i < 6 * 6 * 6; i++) {
        product.at[i / 36][i % 6] += a->at[i / 36][i / 6 % 6] * b->at[i / 6 % 6][i % 6];
    }
    return product;
}

double hm_matrix_form(const hm_matrix *matrix, int first, const double vector[3]) {
    double sum = 0;
    for (int i = 0; i < 9; i++) {
        sum += vector[i / 3] * matrix->at[first + i / 3][first + i % 3] * vector[i % 3];
    }
    return sum;
}
