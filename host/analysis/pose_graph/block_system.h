// A sparse, symmetric, positive definite system of equations in 6 x 6 blocks, solved by Cholesky factorisation.
//
//     hm_block_system_begin      once
//     hm_block_system_couple     for each pair of unknowns that share an equation
//     hm_block_system_analyse    once
//     hm_block_system_clear, hm_block_system_add and hm_block_system_solve, any number of times
#ifndef HM_HOST_ANALYSIS_POSE_GRAPH_BLOCK_SYSTEM_H
#define HM_HOST_ANALYSIS_POSE_GRAPH_BLOCK_SYSTEM_H

#include <stdint.h>

#include "base/array.h"
#include "base/eigen.h"

typedef HM_ARRAY(uint32_t) hm_unknowns;

// One unknown, which is a vector of six, and its column of the matrix.
typedef struct hm_block_column {
    hm_unknowns rows;   // in ascending order; once analysed, the coupled unknowns that are eliminated after this one
    size_t first_block; // the blocks of those rows follow each other from here
    uint32_t rank;      // its place in the order of elimination
    hm_matrix diagonal;
    double vector[6]; // the right-hand side, which solving replaces by the solution
} hm_block_column;

// It begins as zeros.
typedef struct hm_block_system {
    HM_ARRAY(hm_block_column) columns;
    hm_unknowns order; // of elimination
    HM_ARRAY(hm_matrix) blocks;
} hm_block_system;

// Frees all that it has, after a failure too.
void hm_block_system_free(hm_block_system *system);

// Gives a system of zeros its unknowns. This and the next two functions return false where memory runs out.
bool hm_block_system_begin(hm_block_system *system, size_t unknowns);
// Declares that two different unknowns share an equation. A pair may be declared more than once.
bool hm_block_system_couple(hm_block_system *system, uint32_t a, uint32_t b);
// Orders the unknowns by minimum degree, so that the factor stays sparse, and makes room for it.
bool hm_block_system_analyse(hm_block_system *system);

// Sets the matrix and the right-hand side to zeros.
void hm_block_system_clear(hm_block_system *system);
// Adds to a block on the diagonal, or to that of two coupled unknowns and thereby to its mirror image.
void hm_block_system_add(hm_block_system *system, uint32_t row, uint32_t column, const hm_matrix *block);
// Replaces each column's vector by the solution, and the matrix by its factor. A component that the matrix does not
// determine comes out as 0.
void hm_block_system_solve(hm_block_system *system);

#endif
