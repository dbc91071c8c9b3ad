/* In place of librtlsdr: one R820T that plays the file named in T007_CU8 round and round, at its rate. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static uint32_t rate = 2048000, center;
static volatile int running;
static int gain;

#define AGREES(name) int rtlsdr_##name() { return 0; }
AGREES(close) AGREES(reset_buffer) AGREES(get_freq_correction) AGREES(get_index_by_serial)
AGREES(set_agc_mode) AGREES(set_bias_tee) AGREES(set_direct_sampling) AGREES(set_freq_correction)
AGREES(set_offset_tuning) AGREES(set_testmode) AGREES(set_tuner_bandwidth) AGREES(set_tuner_gain_mode)
AGREES(set_tuner_if_gain) AGREES(set_xtal_freq)

uint32_t rtlsdr_get_device_count(void) { return 1; }
const char *rtlsdr_get_device_name(uint32_t index) { return "Stand-in"; }
int rtlsdr_get_tuner_type(void *device) { return 5; }
int rtlsdr_open(void **device, uint32_t index) { *device = &gain; return 0; }
int rtlsdr_set_center_freq(void *device, uint32_t hz) { center = hz; return 0; }
uint32_t rtlsdr_get_center_freq(void *device) { return center; }
int rtlsdr_set_sample_rate(void *device, uint32_t hz) { rate = hz; return 0; }
uint32_t rtlsdr_get_sample_rate(void *device) { return rate; }
int rtlsdr_set_tuner_gain(void *device, int tenths) { gain = tenths; return 0; }
int rtlsdr_get_tuner_gain(void *device) { return gain; }
int rtlsdr_cancel_async(void *device) { running = 0; return 0; }

int rtlsdr_get_tuner_gains(void *device, int *gains) {
    if (gains) { gains[0] = 0; gains[1] = 496; }
    return 2;
}

int rtlsdr_get_device_usb_strings(uint32_t index, char *maker, char *product, char *serial) {
    if (maker) strcpy(maker, "None");
    if (product) strcpy(product, "Stand-in");
    if (serial) strcpy(serial, "00000001");
    return 0;
}

int rtlsdr_read_async(void *device, void (*take)(unsigned char *, uint32_t, void *), void *context,
                      uint32_t buffers, uint32_t length) {
    FILE *file = fopen(getenv("T007_CU8"), "rb");
    unsigned char *block = malloc(length = length ? length : 262144);
    struct timespec due;
    clock_gettime(CLOCK_MONOTONIC, &due);
    for (running = 1; running;) {
        if (fread(block, 1, length, file) < length) { rewind(file); continue; }
        due.tv_nsec += length / 2 * 1000000000LL / rate;
        due.tv_sec += due.tv_nsec / 1000000000;
        due.tv_nsec %= 1000000000;
        clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &due, NULL);
        take(block, length, context);
    }
    free(block);
    fclose(file);
    return 0;
}
