import './durable.js';
import './http.js';
import './timer.js';
