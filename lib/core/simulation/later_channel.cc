#include "core/simulation/later_channel.h"

namespace gr::zakotfs {
namespace {

class LaterTrack final : public GainTrack {
public:
    LaterTrack(std::shared_ptr<GainTrack> track, double seconds)
        : d_track(std::move(track)), d_seconds(seconds) {}

    double fastest() const override { return d_track->fastest(); }
    void sample(double start, double step, Span<std::complex<double>> out) const override {
        d_track->sample(start + d_seconds, step, out);
    }
    void list(const Path& path, std::vector<Path>& terms) const override {
        const size_t first = terms.size();
        d_track->list(path, terms);
        for (size_t n = first; n < terms.size(); ++n)
            terms[n].gain *= turned_by(terms[n].doppler * d_seconds);
    }
    void resume(const GainTrack& old, double now) override {
        d_track->resume(old, now + d_seconds);
    }

private:
    std::shared_ptr<GainTrack> d_track;
    double d_seconds;
};

} // namespace

void advance(DrawnPaths& drawn, double seconds) {
    for (size_t n = 0; n < drawn.paths.size(); ++n) {
        if (drawn.track(n))
            drawn.tracks[n] = std::make_shared<LaterTrack>(drawn.tracks[n], seconds);
        else
            drawn.paths[n].gain *= turned_by(drawn.paths[n].doppler * seconds);
    }
}

} // namespace gr::zakotfs
