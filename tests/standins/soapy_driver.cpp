/* A SoapySDR driver, "standin", that behaves like a USRP with a GPSDO.
 *
 * Arguments: stamps=none, or stamps=double as in SoapyRTLSDR 0.3.3; gps_ahead_s=N, to make the host's clock wrong.
 * Faults: unplug; stall (samples are thrown away, then an overflow is reported); unflagged (not even that);
 * no_reference; no_pps; deaf (it ignores setClockSource).
 */
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "bench.h"

using Names = std::vector<std::string>;
using SoapySDR::Kwargs;
using SoapySDR::Stream;

static const int64_t SECOND_NS = 1000000000, PACKET = 4000;
static const double MASTER_CLOCK_HZ = 48e6, BUFFER_S = 0.5;

class Standin : public SoapySDR::Device {
    Kwargs arguments;
    std::string clock = "internal", pps = "internal", antenna = "RX2";
    double rate = 1e6, frequency = 1e9, gain = 0;
    int64_t next = 0;
    bool overflowed = false;
    /* The radio's clock minus true UTC: now, and from the edge at `pending_edge_ns`. It powers up near zero. */
    int64_t offset_ns = 123456789 - clock_ns(CLOCK_REALTIME), pending_offset_ns = 0, pending_edge_ns = INT64_MAX;

    int64_t radio_ns(int64_t utc_ns) const { return utc_ns + (utc_ns >= pending_edge_ns ? pending_offset_ns : offset_ns); }
    static int64_t last_edge_ns() { return clock_ns(CLOCK_REALTIME) / SECOND_NS * SECOND_NS; }

public:
    explicit Standin(const Kwargs &given) : arguments(given) {
        arguments.insert({{"stamps", "true"}, {"gps_ahead_s", "0"}});
        note("claim\n");
    }
    ~Standin() override { note("release\n"); }

    std::string getDriverKey() const override { return "standin"; }
    std::string getHardwareKey() const override { return "B0"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }

    Names listAntennas(int, size_t) const override { return {"TX/RX", "RX2"}; }
    void setAntenna(int, size_t, const std::string &name) override { antenna = name, note("antenna %s\n", name.c_str()); }
    std::string getAntenna(int, size_t) const override { return antenna; }

    SoapySDR::Range getGainRange(int, size_t) const override { return {0, 76}; }
    void setGain(int, size_t, double value) override { gain = std::round(value); }
    double getGain(int, size_t) const override { return gain; }

    SoapySDR::RangeList getFrequencyRange(int, size_t) const override { return {{70e6, 6e9}}; }
    void setFrequency(int, size_t, double value, const Kwargs &tuning) override {
        frequency = value + 0.25;
        if (tuning.count("OFFSET")) note("offset %s\n", tuning.at("OFFSET").c_str());
    }
    double getFrequency(int, size_t) const override { return frequency; }

    SoapySDR::RangeList getSampleRateRange(int, size_t) const override { return {{0.2e6, 8e6}}; }
    void setSampleRate(int, size_t, double value) override {
        rate = MASTER_CLOCK_HZ / std::max(6.0, std::round(MASTER_CLOCK_HZ / value));
    }
    double getSampleRate(int, size_t) const override { return rate; }

    Names listClockSources() const override { return {"internal", "external", "gpsdo"}; }
    void setClockSource(const std::string &name) override {
        if (!fault("deaf")) clock = name, note("clock %s\n", name.c_str());
    }
    std::string getClockSource() const override { return clock; }
    Names listTimeSources() const override { return listClockSources(); }
    void setTimeSource(const std::string &name) override { pps = name; }
    std::string getTimeSource() const override { return pps; }

    Names listSensors() const override { return {"ref_locked", "gps_locked", "gps_time"}; }
    std::string readSensor(const std::string &name) const override {
        if (name == "gps_time") return std::to_string(last_edge_ns() / SECOND_NS + stoi(arguments.at("gps_ahead_s")));
        return fault("no_reference") ? "false" : "true";
    }

    bool hasHardwareTime(const std::string &) const override { return arguments.at("stamps") != "none"; }
    long long getHardwareTime(const std::string &what) const override {
        if (what == "PPS") return fault("no_pps") ? 0 : radio_ns(last_edge_ns());
        return radio_ns(clock_ns(CLOCK_REALTIME));
    }
    void setHardwareTime(long long time_ns, const std::string &what) override {
        if (what != "PPS") throw std::runtime_error("only a PPS may set this clock");
        pending_edge_ns = last_edge_ns() + SECOND_NS;
        pending_offset_ns = time_ns - pending_edge_ns;
    }

    Names getStreamFormats(int, size_t) const override { return {"CF32", "CS16"}; }
    Stream *setupStream(int, const std::string &format, const std::vector<size_t> &, const Kwargs &) override {
        if (format != "CS16") throw std::runtime_error("ask for the smaller format");
        return reinterpret_cast<Stream *>(this);
    }
    int activateStream(Stream *, int, long long, size_t) override { return next = samples_taken(rate), 0; }

    int readStream(Stream *, void *const *buffers, size_t room, int &flags, long long &time_ns, long timeout_us) override {
        const int64_t count = std::min<int64_t>(room, PACKET), deadline_ns = clock_ns(CLOCK_MONOTONIC) + timeout_us * 1000;
        for (;; usleep(1000)) {
            if (fault("unplug")) throw std::runtime_error("usb rx6 transfer status: LIBUSB_TRANSFER_NO_DEVICE");
            const int64_t now = samples_taken(rate);
            if (fault("unflagged")) next = now;
            else if (fault("stall") || now - next > BUFFER_S * rate) next = now, overflowed = true;
            else if (overflowed) return overflowed = false, SOAPY_SDR_OVERFLOW;
            else if (now >= next + count) break;
            if (clock_ns(CLOCK_MONOTONIC) > deadline_ns) return SOAPY_SDR_TIMEOUT;
        }
        unsigned char bytes[2 * PACKET];
        copy_samples(bytes, next, count);
        std::transform(bytes, bytes + 2 * count, static_cast<int16_t *>(buffers[0]), [](int b) { return b * 256 - 32640; });
        const int64_t since_zero_ns = std::llround(next * 1e9 / rate) * (arguments.at("stamps") == "double" ? 2 : 1);
        time_ns = radio_ns(zero_utc_ns + since_zero_ns);
        flags = hasHardwareTime("") ? SOAPY_SDR_HAS_TIME : 0;
        next += count;
        return count;
    }
};

static SoapySDR::KwargsList find(const Kwargs &given) {
    return fault("unplug") ? SoapySDR::KwargsList{} : SoapySDR::KwargsList{given};
}

static SoapySDR::Device *make(const Kwargs &given) {
    if (fault("unplug")) throw std::runtime_error("No devices found");
    return new Standin(given);
}

static SoapySDR::Registry registry("standin", find, make, SOAPY_SDR_ABI_VERSION);
