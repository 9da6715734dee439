// Jacobi's eigenvalue method and Gauss-Jordan elimination, which need no function but the square root.
#include "base/eigen.h"

#include <assert.h>
#include <math.h>
#include <stdbool.h>
#include <string.h>

enum {
    MAX_SIZE = 6,
    MOST_SWEEPS = 30 // only a guard, since the method converges quadratically
};

// An element that is this small beside its diagonal elements is lost in their rounding.
static const double negligible_share = 1e-15;

static void rotate_pair(double *a, double *b, double cosine, double sine) {
    const double first = *a;
    *a = cosine * first - sine * *b;
    *b = sine * first + cosine * *b;
}

// Makes element (p, q) zero by one Jacobi rotation. Returns false where it is negligible already.
static bool eliminate(double (*at)[MAX_SIZE], double (*vectors)[MAX_SIZE], int size, int p, int q) {
    if (!(fabs(at[p][q]) > negligible_share * (fabs(at[p][p]) + fabs(at[q][q])))) {
        return false;
    }

    const double ratio = (at[q][q] - at[p][p]) / (2 * at[p][q]);
    const double tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1));
    const double cosine = 1 / sqrt(tangent * tangent + 1);
    const double sine = tangent * cosine;

    for (int i = 0; i < size; i++) {
        rotate_pair(&at[i][p], &at[i][q], cosine, sine);
    }
    for (int i = 0; i < size; i++) {
        rotate_pair(&at[p][i], &at[q][i], cosine, sine);
        rotate_pair(&vectors[p][i], &vectors[q][i], cosine, sine);
    }
    at[p][q] = 0;
    at[q][p] = 0;
    return true;
}

// The position of a diagonal element in ascending order. Equal elements keep their order.
static int rank_on_diagonal(const hm_matrix *matrix, int size, int index) {
    const double value = matrix->at[index][index];
    int rank = 0;
    for (int other = 0; other < size; other++) {
        const double other_value = matrix->at[other][other];
        if (other_value < value || (other_value == value && other < index)) {
            rank++;
        }
    }
    return rank;
}

hm_eigen hm_eigen_of(hm_matrix matrix, int size) {
    assert(size <= MAX_SIZE);

    double vectors[MAX_SIZE][MAX_SIZE] = {{1}, {0, 1}, {0, 0, 1}, {0, 0, 0, 1}, {0, 0, 0, 0, 1}, {0, 0, 0, 0, 0, 1}};
    bool has_rotated = true;
    for (int sweep = 0; sweep < MOST_SWEEPS && has_rotated; sweep++) {
        has_rotated = false;
        for (int p = 0; p < size; p++) {
            for (int q = p + 1; q < size; q++) {
                has_rotated |= eliminate(matrix.at, vectors, size, p, q);
            }
        }
    }

    hm_eigen eigen = {0};
    for (int i = 0; i < size; i++) {
        const int rank = rank_on_diagonal(&matrix, size, i);
        eigen.values[rank] = matrix.at[i][i];
        memcpy(eigen.vectors[rank], vectors[i], sizeof vectors[i]);
    }
    return eigen;
}

// It works in place. A positive definite matrix needs no search for pivots.
hm_matrix hm_matrix_inverse(const hm_matrix *matrix) {
    hm_matrix inverse = *matrix;
    double(*at)[MAX_SIZE] = inverse.at;
    for (int pivot = 0; pivot < MAX_SIZE; pivot++) {
        const double scale = 1 / at[pivot][pivot];
        at[pivot][pivot] = 1;
        for (int column = 0; column < MAX_SIZE; column++) {
            at[pivot][column] *= scale;
        }

        for (int row = 0; row < MAX_SIZE; row++) {
            const double factor = row == pivot ? 0 : at[row][pivot];
            at[row][pivot] -= factor;
            for (int column = 0; column < MAX_SIZE; column++) {
                at[row][column] -= factor * at[pivot][column];
            }
        }
    }
    return inverse;
}

hm_matrix hm_matrix_product(const hm_matrix *a, const hm_matrix *b) {
    hm_matrix product = {0};
    for (int row = 0; row < MAX_SIZE; row++) {
        for (int i = 0; i < MAX_SIZE; i++) {
            for (int column = 0; column < MAX_SIZE; column++) {
                product.at[row][column] += a->at[row][i] * b->at[i][column];
            }
        }
    }
    return product;
}

double hm_matrix_quadratic_form(const hm_matrix *matrix, int first, const double vector[3]) {
    assert(first >= 0 && first + 3 <= MAX_SIZE);

    double sum = 0;
    for (int row = 0; row < 3; row++) {
        for (int column = 0; column < 3; column++) {
            sum += vector[row] * matrix->at[first + row][first + column] * vector[column];
        }
    }
    return sum;
}
