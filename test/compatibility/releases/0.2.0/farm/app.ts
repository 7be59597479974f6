import { Button, Output, Sensor, Setpoint, Stored, Switch } from "heatmesh/app";

const relay = new Output(5);
const light = new Switch("light", { stored: true });
const target = new Setpoint("target", { unit: "°C", min: 5, max: 30, initial: 20, stored: true });
const presses = new Stored("presses", 0);
const count = new Sensor("count");

count.report(presses.value);
light.onCommand((on) => relay.write(on));
target.onCommand(() => count.report(presses.value));
new Button("press").onPress(() => count.report(++presses.value));
