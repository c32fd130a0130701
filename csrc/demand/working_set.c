#include "demand/working_set.h"

#include <stdlib.h>

#define COLUMNS 8
#define COLUMNS_OF(g) \
    {&(g)->p[0], &(g)->p[1], &(g)->p[2], &(g)->constant, &(g)->lower, &(g)->upper, &(g)->count, &(g)->airtime}

/* The parameter that a zone's rate is taken off always gets a value per row. Other values that all rows share
 * are not copied, and nor is a third parameter that no response reads. */
void za_working_set_init(za_working_set *set, const za_group *source) {
    static const double unread[ZA_LANES] = {0};
    set->group = *source;
    if (za_fee_shape(source->family) == ZA_STAIRS) set->group.tiers.slopes_stride = source->tiers.count;
    else set->group.p[0].mask = -1, set->group.tiers.slopes_stride = set->group.tiers.breaks_stride = 0;
    if (za_fee_shape(source->family) <= ZA_POWER) set->group.p[2].at = unread, set->group.p[2].mask = 0;
    set->rows = set->room = 0, set->memory = NULL;
}

/* Moves an array of `width` values a row to `place`, and returns the place for the next. */
static double *move_to(double *place, const double **at, int64_t width, int64_t rows, int64_t room) {
    if (width == 0) return place;
    memcpy(place, *at, (size_t)(rows * width) * sizeof(double));
    *at = place;
    return place + room * width;
}

int za_working_set_reserve(za_working_set *set, int64_t rows) {
    za_column *column[COLUMNS] = COLUMNS_OF(&set->group);
    za_tiers *tiers = &set->group.tiers;
    int64_t room = rows > 2 * set->room ? rows : 2 * set->room;
    int64_t width = tiers->slopes_stride + tiers->breaks_stride;
    double *memory, *place;
    int i;
    if (rows <= set->room) return 1;
    for (i = 0; i < COLUMNS; i++) width += column[i]->mask != 0;
    place = memory = (double *)malloc((size_t)(width * room) * sizeof(double));
    if (!memory) return 0;
    for (i = 0; i < COLUMNS; i++)
        place = move_to(place, &column[i]->at, column[i]->mask != 0, set->rows, room);
    place = move_to(place, &tiers->slopes, tiers->slopes_stride, set->rows, room);
    move_to(place, &tiers->breaks, tiers->breaks_stride, set->rows, room);
    free(set->memory);
    set->memory = memory, set->room = room;
    return 1;
}

static void put_tiers(const za_tiers *own, int64_t at, const za_group *g, int64_t j, double rate) {
    double *slopes = (double *)za_slopes(own, at), *breaks = (double *)za_breaks(own, at);
    int64_t i;
    for (i = 0; i < own->count; i++) slopes[i] = za_price_reaching(za_slopes(&g->tiers, j)[i], rate);
    for (i = 0; i < own->breaks_stride; i++) breaks[i] = za_breaks(&g->tiers, j)[i];
}

void za_working_set_put(za_working_set *set, int64_t at, const za_group *g, int64_t first,
                        const uint16_t *offset, int64_t count, za_column rates, int64_t k) {
    const za_column *from[COLUMNS] = COLUMNS_OF(g), *own[COLUMNS] = COLUMNS_OF(&set->group);
    const za_shape shape = za_fee_shape(g->family);
    int64_t n;
    int i;
    for (i = 0; i < COLUMNS; i++) {
        const double *values = own[i]->mask ? &ZA_AT(*from[i], first) : NULL;
        const int64_t varies = from[i]->mask;
        double *to = (double *)own[i]->at;
        for (n = 0; values && n < count; n++) to[at + n] = values[offset[n] & varies];
    }
    if (shape == ZA_RAMP && !g->zone && !g->p[1].mask) {
        const double shift = za_times(ZA_AT(rates, k), g->p[1].at[0]);
        for (n = 0; n < count; n++) set->memory[at + n] -= shift;
        return;
    }
    for (n = 0; za_fee_is_shiftable(g->family) && n < count; n++) {
        int64_t j = first + offset[n];
        double *fee = set->memory + at + n, rate = ZA_AT(rates, g->zone ? g->zone[j] : k);
        if (shape == ZA_STAIRS) put_tiers(&set->group.tiers, at + n, g, j, rate);
        else
            *fee =
                shape == ZA_STEP ? za_price_reaching(*fee, rate) : *fee - za_times(rate, ZA_AT(g->p[1], j));
    }
}

#ifdef _MSC_VER
#include <intrin.h>
static int lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
#else
#define lowest_bit __builtin_ctzll
#endif

/* Writes the places of the bits that are set, and returns their number. It may write one place more. */
static int64_t list_bits(const uint64_t *bits, int64_t rows, uint16_t *offset) {
    int64_t i, count = 0;
    for (i = 0; i < rows; i += 64) {
        uint64_t word = bits[i / 64];
        int turn;
        do { /* four at a time, as a branch after each would mostly be mispredicted */
            for (turn = 0; turn < 4; turn++, word &= word - 1) {
                offset[count] = (uint16_t)(i + lowest_bit(word | UINT64_C(1) << 63));
                count += word != 0;
            }
        } while (word);
    }
    return count;
}

za_settled za_screen_rows(const za_group *g, int64_t from, int64_t to, const za_price_range *range,
                          double cap, uint16_t offset[ZA_BLOCK + 1], int64_t *count) {
    uint64_t undecided[ZA_BLOCK / 64];
    za_settled settled = za_path->family[g->family].settle(g, from, to, range, cap, undecided);
    *count = list_bits(undecided, to - from, offset);
    return settled;
}

void za_working_set_free(za_working_set *set) {
    free(set->memory);
    set->memory = NULL;
}
