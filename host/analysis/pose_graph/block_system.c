// Minimum degree ordering on the elimination graph, and a right-looking block Cholesky factorisation.
#include "host/analysis/pose_graph/block_system.h"

#include <assert.h>
#include <math.h>
#include <string.h>

#include "base/heap.h"

static const uint32_t not_eliminated = UINT32_MAX;
// A pivot below this share of its block's largest diagonal element is rounding noise.
static const double least_pivot_share = 1e-15;

void hm_block_system_free(hm_block_system *system) {
    for (size_t i = 0; i < system->columns.count; i++) {
        hm_array_free(&system->columns.items[i].rows);
    }
    hm_array_free(&system->columns);
    hm_array_free(&system->order);
    hm_array_free(&system->blocks);
}

bool hm_block_system_begin(hm_block_system *system, size_t unknowns) {
    if (!hm_array_resize(&system->columns, unknowns)) {
        return false;
    }

    for (size_t i = 0; i < unknowns; i++) {
        system->columns.items[i] = (hm_block_column){.rank = not_eliminated};
    }
    return true;
}

// The place of the first unknown in a sorted list that is not below this one.
static size_t lower_bound(const hm_unknowns *list, uint32_t unknown) {
    size_t low = 0, high = list->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (list->items[middle] < unknown) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return low;
}

static bool insert_sorted(hm_unknowns *list, uint32_t unknown) {
    const size_t at = lower_bound(list, unknown);
    if (at < list->count && list->items[at] == unknown) {
        return true;
    }
    if (!hm_array_resize(list, list->count + 1)) {
        return false;
    }

    memmove(list->items + at + 1, list->items + at, (list->count - 1 - at) * sizeof *list->items);
    list->items[at] = unknown;
    return true;
}

static void remove_sorted(hm_unknowns *list, uint32_t unknown) {
    const size_t at = lower_bound(list, unknown);
    assert(at < list->count && list->items[at] == unknown);

    list->count--;
    memmove(list->items + at, list->items + at + 1, (list->count - at) * sizeof *list->items);
}

bool hm_block_system_couple(hm_block_system *system, uint32_t a, uint32_t b) {
    assert(a != b);
    return insert_sorted(&system->columns.items[a].rows, b) && insert_sorted(&system->columns.items[b].rows, a);
}

static bool queue_by_degree(const hm_block_system *system, uint32_t unknown, hm_heap *queue) {
    return hm_heap_push(queue, (uint64_t)system->columns.items[unknown].rows.count << 32 | unknown);
}

// Eliminating an unknown couples all its neighbours with each other.
static bool eliminate(hm_block_system *system, uint32_t unknown, hm_heap *queue) {
    const hm_unknowns *neighbours = &system->columns.items[unknown].rows;
    for (size_t i = 0; i < neighbours->count; i++) {
        hm_unknowns *rows = &system->columns.items[neighbours->items[i]].rows;
        remove_sorted(rows, unknown);
        for (size_t j = 0; j < neighbours->count; j++) {
            if (j != i && !insert_sorted(rows, neighbours->items[j])) {
                return false;
            }
        }

        if (!queue_by_degree(system, neighbours->items[i], queue)) {
            return false;
        }
    }
    return true;
}

static bool order_unknowns(hm_block_system *system, hm_heap *queue) {
    for (uint32_t unknown = 0; unknown < system->columns.count; unknown++) {
        if (!queue_by_degree(system, unknown, queue)) {
            return false;
        }
    }

    size_t blocks = 0;
    while (queue->count > 0) {
        const uint64_t entry = hm_heap_pop(queue);
        const uint32_t unknown = (uint32_t)entry;
        hm_block_column *column = &system->columns.items[unknown];
        const bool is_outdated = column->rank != not_eliminated || column->rows.count != entry >> 32;
        if (is_outdated) {
            continue;
        }

        column->rank = (uint32_t)system->order.count;
        column->first_block = blocks;
        blocks += column->rows.count;
        if (!hm_array_push(&system->order, unknown) || !eliminate(system, unknown, queue)) {
            return false;
        }
    }
    return hm_array_resize(&system->blocks, blocks);
}

bool hm_block_system_analyse(hm_block_system *system) {
    hm_heap queue = {0};
    const bool is_ordered = order_unknowns(system, &queue);
    hm_array_free(&queue);
    return is_ordered;
}

void hm_block_system_clear(hm_block_system *system) {
    memset(system->blocks.items, 0, system->blocks.count * sizeof *system->blocks.items);
    for (size_t i = 0; i < system->columns.count; i++) {
        hm_block_column *column = &system->columns.items[i];
        column->diagonal = (hm_matrix){0};
        memset(column->vector, 0, sizeof column->vector);
    }
}

// Only blocks whose row is not eliminated before their column are stored.
static bool is_stored(const hm_block_system *system, uint32_t row, uint32_t column) {
    return system->columns.items[row].rank >= system->columns.items[column].rank;
}

static hm_matrix *stored_block(const hm_block_system *system, uint32_t row, uint32_t column) {
    hm_block_column *stored = &system->columns.items[column];
    if (row == column) {
        return &stored->diagonal;
    }

    const size_t at = lower_bound(&stored->rows, row);
    assert(at < stored->rows.count && stored->rows.items[at] == row);
    return &system->blocks.items[stored->first_block + at];
}

void hm_block_system_add(hm_block_system *system, uint32_t row, uint32_t column, const hm_matrix *block) {
    const bool is_mirrored = !is_stored(system, row, column);
    hm_matrix *sum = stored_block(system, is_mirrored ? column : row, is_mirrored ? row : column);
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) {
            sum->at[i][j] += is_mirrored ? block->at[j][i] : block->at[i][j];
        }
    }
}

// Replaces a block's lower triangle by its Cholesky factor L. An infinite pivot makes its component 0 in all that
// follows.
static void factor_diagonal(hm_matrix *block) {
    double largest = 0;
    for (int i = 0; i < 6; i++) {
        largest = fmax(largest, block->at[i][i]);
    }

    for (int row = 0; row < 6; row++) {
        for (int column = 0; column <= row; column++) {
            double rest = block->at[row][column];
            for (int k = 0; k < column; k++) {
                rest -= block->at[row][k] * block->at[column][k];
            }

            if (column < row) {
                block->at[row][column] = rest / block->at[column][column];
            } else {
                block->at[row][row] = rest > least_pivot_share * largest ? sqrt(rest) : INFINITY;
            }
        }
    }
}

// Solves L x = vector in place.
static void substitute_forwards(const hm_matrix *factor, double vector[6]) {
    for (int i = 0; i < 6; i++) {
        for (int k = 0; k < i; k++) {
            vector[i] -= factor->at[i][k] * vector[k];
        }
        vector[i] /= factor->at[i][i];
    }
}

// Solves L' x = vector in place.
static void substitute_backwards(const hm_matrix *factor, double vector[6]) {
    for (int i = 5; i >= 0; i--) {
        for (int k = i + 1; k < 6; k++) {
            vector[i] -= factor->at[k][i] * vector[k];
        }
        vector[i] /= factor->at[i][i];
    }
}

static double dot6(const double a[6], const double b[6]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2] + a[3] * b[3] + a[4] * b[4] + a[5] * b[5];
}

// Subtracts a b' from a block.
static void subtract_product(const hm_matrix *a, const hm_matrix *b, hm_matrix *block) {
    for (int i = 0; i < 6; i++) {
        for (int j = 0; j < 6; j++) {
            block->at[i][j] -= dot6(a->at[i], b->at[j]);
        }
    }
}

// Factors one column, and takes it out of the later columns and their right-hand sides.
static void factor_column(hm_block_system *system, hm_block_column *column) {
    hm_matrix *blocks = system->blocks.items + column->first_block;
    const uint32_t *rows = column->rows.items;
    factor_diagonal(&column->diagonal);
    substitute_forwards(&column->diagonal, column->vector);

    for (size_t i = 0; i < column->rows.count; i++) {
        for (int k = 0; k < 6; k++) {
            substitute_forwards(&column->diagonal, blocks[i].at[k]);
            system->columns.items[rows[i]].vector[k] -= dot6(blocks[i].at[k], column->vector);
        }
    }

    for (size_t i = 0; i < column->rows.count; i++) {
        for (size_t j = 0; j < column->rows.count; j++) {
            if (is_stored(system, rows[i], rows[j])) {
                subtract_product(&blocks[i], &blocks[j], stored_block(system, rows[i], rows[j]));
            }
        }
    }
}

static void solve_column(const hm_block_system *system, hm_block_column *column) {
    for (size_t i = 0; i < column->rows.count; i++) {
        const hm_matrix *block = &system->blocks.items[column->first_block + i];
        const double *later = system->columns.items[column->rows.items[i]].vector;
        for (int j = 0; j < 6; j++) {
            for (int k = 0; k < 6; k++) {
                column->vector[k] -= block->at[j][k] * later[j];
            }
        }
    }
    substitute_backwards(&column->diagonal, column->vector);
}

void hm_block_system_solve(hm_block_system *system) {
    for (size_t rank = 0; rank < system->order.count; rank++) {
        factor_column(system, &system->columns.items[system->order.items[rank]]);
    }
    for (size_t rank = system->order.count; rank-- > 0;) {
        solve_column(system, &system->columns.items[system->order.items[rank]]);
    }
}
