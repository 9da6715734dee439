// Nearest first, then reversals and moves of short runs, again and again from a shuffled stretch.
#include "host/analysis/navigation/tour.h"

#include <stdlib.h>
#include <string.h>

#include "base/random.h"

enum { LONGEST_RUN = 3, MOST_RESTARTS = 200, MOST_WORK = 20000000 };

typedef struct tour {
    const double *lengths;
    size_t count;
    size_t *order;
} tour;

// Between two places of the order. The way ends anywhere, so the leg to the place past the last is free.
static double leg(const tour *way, size_t from, size_t to) {
    return to == way->count ? 0 : way->lengths[way->order[from] * way->count + way->order[to]];
}

static double length_of(const tour *way) {
    double length = 0;
    for (size_t i = 1; i < way->count; i++) {
        length += leg(way, i - 1, i);
    }
    return length;
}

static void reverse(const tour *way, size_t first, size_t last) {
    for (; first < last; first++, last--) {
        const size_t swapped = way->order[first];
        way->order[first] = way->order[last];
        way->order[last] = swapped;
    }
}

// Reverses the stops from `first` to `last`, or moves a short run from one end of them to the other, if that is
// shorter.
static bool improve(const tour *way, size_t first, size_t last) {
    const double ends = leg(way, first - 1, first) + leg(way, last, last + 1) - 1e-9;
    if (leg(way, first - 1, last) + leg(way, first, last + 1) < ends) {
        reverse(way, first, last);
        return true;
    }
    for (size_t i = 0; i < 2 * (size_t)LONGEST_RUN && i / 2 < last - first; i++) {
        const size_t cut = i % 2 ? last - i / 2 : first + 1 + i / 2;
        if (leg(way, first - 1, cut) + leg(way, last, first) + leg(way, cut - 1, last + 1) <
            ends + leg(way, cut - 1, cut)) {
            reverse(way, first, cut - 1);
            reverse(way, cut, last);
            reverse(way, first, last);
            return true;
        }
    }
    return false;
}

static void settle(const tour *way) {
    for (bool has_improved = true; has_improved;) {
        has_improved = false;
        for (size_t first = 1; first < way->count; first++) {
            for (size_t last = first + 1; last < way->count; last++) {
                has_improved |= improve(way, first, last);
            }
        }
    }
}

bool hm_order_tour(const double *lengths, size_t count, bool refines, size_t *order) {
    const tour best = {lengths, count, order}, tried = {lengths, count, calloc(count + 1, sizeof *order)};
    for (size_t i = 0; i < count; i++) {
        order[i] = i;
    }
    for (size_t i = 1; i < count; i++) {
        for (size_t other = i + 1; other < count; other++) {
            reverse(&best, i, leg(&best, i - 1, other) < leg(&best, i - 1, i) ? other : i);
        }
    }
    hm_random random = hm_random_stream(count, 0);
    for (size_t round = 0;
         refines && tried.order && count > 2 && round < MOST_RESTARTS && round * count * count < MOST_WORK; round++) {
        memcpy(tried.order, order, count * sizeof *order);
        for (size_t kick = 0; kick < 3 && round > 0; kick++) {
            const size_t first = 1 + hm_random_below(&random, (uint32_t)count - 1);
            reverse(&tried, first, first + hm_random_below(&random, (uint32_t)(count - first)));
        }
        settle(&tried);
        if (length_of(&tried) < length_of(&best)) {
            memcpy(order, tried.order, count * sizeof *order);
        }
    }
    const bool fits = tried.order != NULL;
    free(tried.order);
    return fits;
}
