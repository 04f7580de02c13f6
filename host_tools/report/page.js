// Draws each figure from the JSON that follows it, and keeps the x axes of a zoom group together.
(async () => {
    // Listed in full, because Plotly's default set has a button that uploads the chart.
    const modeBarButtons = [["toImage"], ["zoom2d", "pan2d"], ["zoomIn2d", "zoomOut2d", "resetScale2d"]];
    const CONFIG = { responsive: true, displaylogo: false, modeBarButtons };
    const drawn = [];
    const group = (figure) => figure.layout.meta?.zoom_group;
    let following = false;

    async function follow(leader, change) {
        const moved = Object.keys(change).some((key) => /^xaxis\.(auto)?range/.test(key));
        if (following || !moved || !group(leader)) return;
        following = true;
        const others = drawn.filter((figure) => figure !== leader && group(figure) === group(leader));
        const range = leader.layout.xaxis.range;
        await Promise.allSettled(others.map((figure) => Plotly.relayout(figure, { "xaxis.range": [...range] })));
        following = false;
    }

    for (const figure of document.querySelectorAll(".figure")) {
        const { data, layout } = JSON.parse(figure.nextElementSibling.textContent);
        await Plotly.newPlot(figure, data, layout, CONFIG);
        figure.on("plotly_relayout", (change) => follow(figure, change));
        drawn.push(figure);
    }
})();
